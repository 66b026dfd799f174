import { ORIGINAL } from '../../calls/original';
import { carriedBy } from '../../core/layer';
import { bindingOf } from '../../handle/attach';
import type { MethodDefinition } from '../../objects/methods/definition';
import { DEFINITION } from '../../objects/methods/registry';

/** What a runtime prints for a function whose text it does not have. */
const NO_TEXT = /\{\s*\[(native code|bytecode)\]\s*\}\s*$/;

interface Wrapper {
  readonly [ORIGINAL]?: object;
  readonly [DEFINITION]?: MethodDefinition;
}

/** The function inside one of memofold's wrappers, whose own text is the same for every function. */
function wrappedBy(fn: object): object | undefined {
  const settings = bindingOf(fn)?.settings;
  if (settings)
    return settings.middleware.find(({ original }) => original)?.original ?? settings.fn;
  // Another decorator's wrapper may expose the definition inside it, and has a text of its own.
  const { [DEFINITION]: definition, [ORIGINAL]: imitated } = fn as Wrapper;
  if (definition?.method === fn) return definition.original;
  const carried = carriedBy(fn);
  return imitated ?? carried?.original ?? carried?.uncached;
}

/** The source text of the function that the user wrote. Nothing for a bound or native one. */
export function sourceTextOf(fn: object): string | undefined {
  const wrapped = wrappedBy(fn);
  if (wrapped) return sourceTextOf(wrapped);
  const text = Function.prototype.toString.call(fn);
  // A checkout on Windows has other line ends, which mean the same even inside a template.
  return NO_TEXT.test(text) ? undefined : text.replaceAll('\r\n', '\n');
}
