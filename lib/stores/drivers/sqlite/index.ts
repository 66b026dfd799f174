export const SCHEMA_VERSION: number = 1;
