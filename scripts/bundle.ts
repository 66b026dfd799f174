import { build, type BuildOptions } from 'esbuild';

export interface Bundle {
  code: string;
  /** The bytes that each file left in the bundle, by its path from `folder`. */
  parts: Map<string, number>;
}

/** Bundles a module as a user's production build would, by default for a browser. */
export async function bundle(
  folder: string,
  source: string,
  options?: BuildOptions,
): Promise<Bundle> {
  const { outputFiles, metafile } = await build({
    stdin: { contents: source, resolveDir: folder },
    absWorkingDir: folder,
    platform: 'browser',
    format: 'esm',
    target: 'es2022',
    bundle: true,
    minify: true,
    logLevel: 'silent',
    ...options,
    write: false,
    metafile: true,
  });
  const parts = Object.values(metafile.outputs)
    .flatMap(({ inputs }) => Object.entries(inputs))
    .map(([path, { bytesInOutput }]) => [path, bytesInOutput] as const)
    .filter(([path, bytes]) => bytes > 0 && path !== '<stdin>');
  return { code: outputFiles[0]!.text, parts: new Map(parts) };
}
