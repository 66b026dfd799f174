/** `setTimeout` fires at once for anything longer. A bundler would keep `2 ** 31 - 1` even unused. */
const LONGEST_DELAY = 2_147_483_647;

/** Starts a timer, and returns a function that stops it. */
export function startTimer(delay: number, fire: () => void): () => void {
  const timer = setTimeout(fire, Math.min(delay, LONGEST_DELAY));
  return () => clearTimeout(timer);
}
