/** `setTimeout` fires at once for anything longer. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Starts a timer, and returns a function that stops it. */
export function startTimer(delay: number, fire: () => void): () => void {
  const timer = setTimeout(fire, Math.min(delay, LONGEST_DELAY));
  return () => clearTimeout(timer);
}
