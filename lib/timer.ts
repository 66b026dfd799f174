/** `setTimeout` fires at once for anything longer. A bundler would keep `2 ** 31 - 1` even unused. */
export const LONGEST_DELAY = 2_147_483_647;

/** Starts a timer of any length, and returns a function that stops it. */
export function startTimer(delay: number, fire: () => void): () => void {
  let timer: ReturnType<typeof setTimeout>;
  function wait(left: number): void {
    timer =
      left > LONGEST_DELAY
        ? setTimeout(() => wait(left - LONGEST_DELAY), LONGEST_DELAY)
        : setTimeout(fire, left);
  }
  wait(delay);
  return () => clearTimeout(timer);
}
