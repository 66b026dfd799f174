/** Some 3,000 years. Longer lifetimes overflow a server's clock, and nobody could tell the difference. */
const LONGEST_TTL = 1e14;

/** Whether a lifetime is to be stored as no limit at all. */
export const isEndless = (ttl: number): boolean => ttl > LONGEST_TTL;
