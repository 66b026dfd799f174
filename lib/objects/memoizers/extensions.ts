import { CALLBACK, check, checkOptions, FUNCTION, OPTIONS, refuseOption, TEXT } from '../../check';
import { show } from '../../errors';
import { OPTION_RULES } from '../../handle/option-rules';
import type { OptionSet } from './inheritance';
import type { Extension } from './options';
import { checkOptionSet, methodRules } from './rules';
import type { ExtensionOptions } from './rules';

const RESERVED = ['extensions', 'caches', 'only', 'except', 'includePrivate'];

function checkExtension(extension: Extension): void {
  const rules = { name: TEXT, options: OPTIONS, use: OPTION_RULES.use!, on: OPTIONS };
  checkOptions('an extension', extension, rules);
  check("An extension's `name`", extension.name, TEXT);
  const types = ['hit', 'miss', 'store', 'evict', 'expire', '*'];
  const listeners = Object.fromEntries(types.map((type) => [type, FUNCTION]));
  checkOptions(`\`on\` of the extension ${show(extension.name)}`, extension.on ?? {}, listeners);
}

/** Adds the options of more extensions to the inherited ones, and refuses a name that is taken. */
export function addExtensionOptions(
  inherited: ExtensionOptions,
  extensions: readonly Extension[],
): ExtensionOptions {
  const defined = new Map(inherited);
  for (const extension of extensions) {
    checkExtension(extension);
    const name = show(extension.name);
    for (const [option, expand] of Object.entries(extension.options ?? {})) {
      check(`The option \`${option}\` of the extension ${name}`, expand, CALLBACK);
      if (Object.hasOwn(methodRules(), option) || RESERVED.includes(option)) {
        refuseOption(`The extension ${name} claims the built-in option \`${option}\`. Rename it.`);
      }
      const other = defined.get(option);
      if (other) {
        const both = `The extensions ${show(other.name)} and ${name} both claim \`${option}\`.`;
        refuseOption(`${both} Rename the option in one, or leave one out.`);
      }
      defined.set(option, extension);
    }
  }
  return defined;
}

/**
 * Turns the options of extensions into built-in ones, which count as given at the same level. One
 * that a later level gives again, or removes with `null`, is not expanded.
 */
export function expand(levels: readonly OptionSet[], defined: ExtensionOptions): OptionSet[] {
  return levels.map((given, index) => {
    const later = levels.slice(index + 1);
    const expansions: OptionSet[] = [];
    const builtIn: Record<string, unknown> = {};
    for (const [option, value] of Object.entries(given)) {
      const extension = defined.get(option);
      if (value === undefined) continue;
      if (!extension) builtIn[option] = value;
      else if (value !== null && later.every((level) => level[option] === undefined)) {
        const owner = `what \`${option}\` of the extension ${show(extension.name)} returns`;
        const expansion = extension.options![option]!(value as never) ?? null;
        expansions.push(checkOptionSet(owner, expansion, methodRules()));
      }
    }
    const parts = [...expansions, builtIn];
    const use = parts.flatMap((part) => part.use ?? []);
    return Object.assign({}, ...parts, use.length > 0 && { use }) as OptionSet;
  });
}
