// The form of a fingerprint, by which a method tells one from a misspelt property name.

/** @param hash hexadecimal digits */
export const fingerprintFrom = (hash: string): string => `fp1-${hash.slice(0, 24)}`;

export const isFingerprint = (value: unknown): boolean =>
  typeof value === 'string' && /^fp1-[\da-f]{24}$/.test(value);
