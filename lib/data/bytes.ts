/** Few enough to pass as arguments in every engine. */
const BYTES_A_STEP = 8192;

/** One character a byte: the form that `btoa` takes, and a compact one to compare. */
export function toBinary(bytes: Uint8Array): string {
  let binary = '';
  for (let start = 0; start < bytes.length; start += BYTES_A_STEP) {
    const step = bytes.subarray(start, start + BYTES_A_STEP);
    binary += String.fromCharCode.apply(null, step as unknown as number[]);
  }
  return binary;
}

export function fromBinary(binary: string): Uint8Array {
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}
