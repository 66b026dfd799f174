import { CARRIED } from '../../calls/original';
import { DEFINITION } from './registry';

/** What reflect-metadata adds to `Reflect`, in a program that has loaded it. */
interface MetadataApi {
  getOwnMetadataKeys?: (target: object) => unknown[];
  getOwnMetadata: (key: unknown, target: object) => unknown;
  defineMetadata: (key: unknown, value: unknown, target: object) => void;
}

/** What decorators have put on a function: routes, guards, roles and the like. */
export interface Annotations {
  readonly properties: readonly (readonly [PropertyKey, PropertyDescriptor])[];
  readonly metadata: readonly (readonly [key: unknown, value: unknown])[];
}

const metadataApi = (): MetadataApi => Reflect as unknown as MetadataApi;

/** These describe one function object, and would be false of another. */
const NOT_ANNOTATIONS: readonly PropertyKey[] = [
  'prototype',
  'arguments',
  'caller',
  DEFINITION,
  CARRIED,
];

export function annotationsOf(fn: object): Annotations {
  const api = metadataApi();
  return {
    properties: Reflect.ownKeys(fn)
      .filter((key) => !NOT_ANNOTATIONS.includes(key))
      .map((key) => [key, Object.getOwnPropertyDescriptor(fn, key)!]),
    metadata: (api.getOwnMetadataKeys?.(fn) ?? []).map((key) => [key, api.getOwnMetadata(key, fn)]),
  };
}

/** Returns whether the function took them all. A frozen one takes no property. */
export function annotate(fn: object, { properties, metadata }: Annotations): boolean {
  for (const [key, value] of metadata) metadataApi().defineMetadata(key, value, fn);
  return properties.every(([key, descriptor]) => Reflect.defineProperty(fn, key, descriptor));
}

/** Makes a replacement look, to a framework, like the function whose place it takes. */
export function inheritAnnotations(replacement: object, replaced: object): void {
  annotate(replacement, annotationsOf(replaced));
  // The prototype chain supplies what cannot be copied now: what `replaced` itself inherits, what
  // it is given later, and the metadata of a polyfill that cannot list its keys.
  Object.setPrototypeOf(replacement, replaced);
  // A carried middleware is in the replacement's own cache already, and must not be added twice.
  Object.defineProperty(replacement, CARRIED, { value: undefined });
}

/** The annotations that a function has gained, or that have changed, since it had `earlier`. */
export function annotationsSince(fn: object, earlier: Annotations): Annotations {
  const { properties, metadata } = annotationsOf(fn);
  const [oldProperties, oldMetadata] = [new Map(earlier.properties), new Map(earlier.metadata)];
  return {
    properties: properties.filter(([key, now]) => {
      const old = oldProperties.get(key);
      return !old || !Object.is(old.value, now.value) || old.get !== now.get;
    }),
    metadata: metadata.filter(
      ([key, value]) => !oldMetadata.has(key) || !Object.is(oldMetadata.get(key), value),
    ),
  };
}

export const isEmpty = ({ properties, metadata }: Annotations): boolean =>
  properties.length + metadata.length === 0;
