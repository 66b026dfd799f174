export { audit } from './audit';
export { dependencies } from './dependencies';
export { validate } from './validate';

export type { AuditOptions } from './audit';
export type { StandardSchema } from './validate';
