export { manualClock } from './manual-clock';
export type { ManualClock } from './manual-clock';
