export { manualClock } from './manual-clock';
export type { ManualClock } from './manual-clock';
export { storeContract } from './contract';
export type { ContractCheck } from './contract';
