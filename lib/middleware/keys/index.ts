export { byReference } from './by-reference';
export { defineKind } from './define-kind';
export { weakKeys } from './weak';

export type { Reference } from './by-reference';
export type { DefinedKind, KindDefinition } from './define-kind';
