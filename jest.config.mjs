const swc = (transform) => [
  '@swc/jest',
  { jsc: { target: 'es2022', parser: { syntax: 'typescript', decorators: true }, transform } },
];

export default {
  testMatch: ['<rootDir>/__tests__/**/*.test.ts'],
  transform: {
    '\\.legacy(\\.test)?\\.ts$': swc({ legacyDecorator: true, decoratorMetadata: true }),
    '\\.[jt]s$': swc({ decoratorVersion: '2022-03' }),
  },
  transformIgnorePatterns: ['/node_modules/(?!quick-lru|superjson|copy-anything|is-what|devalue)'],
  // Tests name the public entry points, and run against their source.
  moduleNameMapper: {
    '^memofold$': '<rootDir>/lib/index.ts',
    '^memofold/stores/(.+)$': '<rootDir>/lib/stores/drivers/$1/index.ts',
    '^memofold/(.+)$': '<rootDir>/lib/$1/index.ts',
  },
  modulePathIgnorePatterns: ['<rootDir>/bench/'],
  // Any process is past this, so each file gets a new one. Every AsyncLocalStorage that an earlier
  // file has used would otherwise slow each promise of the later ones.
  workerIdleMemoryLimit: '1KB',
  testTimeout: 60_000,
};
