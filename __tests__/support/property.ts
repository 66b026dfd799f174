/** The parameters of a property test: seeded and quick, unless the environment asks for more. */
export const runs = (count: number) => ({
  numRuns: Math.ceil(count * Number(process.env.MEMOFOLD_RUNS ?? 1)),
  seed: Number(process.env.MEMOFOLD_SEED ?? 20_260_101),
});
