// What an entry holds of a stream. It is plain data, so that stores and snapshots can carry it.

import { isObject } from '../../data/properties';

/** The value that is kept of a stream. */
export type Recording<Chunk = unknown> = {
  chunks: Chunk[];
};

/** What is kept of a `Response` beside its body. */
export type Head = {
  ok: boolean;
  status: number;
  statusText: string;
  /** By their names in lower case, and without `set-cookie`. */
  headers: Record<string, string>;
  url: string;
};

export const isRecording = (value: unknown): value is Recording =>
  isObject(value) && Array.isArray((value as Partial<Recording>).chunks);

export const hasHead = (recording: Recording): recording is Recording & Head =>
  'status' in recording;
