/** Matches a MemoizeError of this code whose message fits. */
export const refusal = (code: string, message: RegExp) =>
  expect.objectContaining({ name: 'MemoizeError', code, message: expect.stringMatching(message) });
