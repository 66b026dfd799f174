import { CALLBACK, check, checkOptions, FUNCTION, OPTIONS, refuseOption, TEXT } from '../../check';
import { show } from '../../errors';
import { OPTION_RULES } from '../../handle/option-rules';
import type { Given } from './inheritance';
import type { Extension } from './options';
import { checkGiven, methodRules } from './rules';

/** By option, the extension that claims it. */
export type Claims = ReadonlyMap<string, Extension>;

const RESERVED = ['extensions', 'caches', 'only', 'except', 'includePrivate'];

function checkExtension(extension: Extension): void {
  const rules = { name: TEXT, options: OPTIONS, use: OPTION_RULES.use!, on: OPTIONS };
  checkOptions('an extension', extension, rules);
  check("An extension's `name`", extension.name, TEXT);
  const types = ['hit', 'miss', 'store', 'evict', 'expire', '*'];
  const listeners = Object.fromEntries(types.map((type) => [type, FUNCTION]));
  checkOptions(`\`on\` of the extension ${show(extension.name)}`, extension.on ?? {}, listeners);
}

/** Adds the options of more extensions to those that are claimed already. */
export function claim(inherited: Claims, extensions: readonly Extension[]): Claims {
  const claims = new Map(inherited);
  for (const extension of extensions) {
    checkExtension(extension);
    const name = show(extension.name);
    for (const [option, expand] of Object.entries(extension.options ?? {})) {
      check(`The option \`${option}\` of the extension ${name}`, expand, CALLBACK);
      if (Object.hasOwn(methodRules(), option) || RESERVED.includes(option)) {
        refuseOption(`The extension ${name} claims the built-in option \`${option}\`. Rename it.`);
      }
      const rival = claims.get(option);
      if (rival) {
        const both = `The extensions ${show(rival.name)} and ${name} both claim \`${option}\`.`;
        refuseOption(`${both} Rename the option in one, or leave one out.`);
      }
      claims.set(option, extension);
    }
  }
  return claims;
}

/**
 * Turns the options of extensions into built-in ones, which count as given in the same place. One
 * that a later place gives again, or removes with `null`, is not expanded.
 */
export function expand(places: readonly Given[], claims: Claims): Given[] {
  return places.map((given, index) => {
    const later = places.slice(index + 1);
    const expansions: Given[] = [];
    const builtIn: Record<string, unknown> = {};
    for (const [option, value] of Object.entries(given)) {
      const extension = claims.get(option);
      if (value === undefined) continue;
      if (!extension) builtIn[option] = value;
      else if (value !== null && later.every((place) => place[option] === undefined)) {
        const owner = `what \`${option}\` of the extension ${show(extension.name)} returns`;
        const expansion = extension.options![option]!(value as never) ?? null;
        expansions.push(checkGiven(owner, expansion, methodRules()));
      }
    }
    const parts = [...expansions, builtIn];
    const use = parts.flatMap((part) => part.use ?? []);
    return Object.assign({}, ...parts, use.length > 0 && { use }) as Given;
  });
}
