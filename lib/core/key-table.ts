import type { Tokens } from '../data/tokens';
import { IntegerMap } from './integer-map';
import { StringMap } from './string-map';
import { sameTokens } from './key';
import type { Key } from './key';
import { TokenMap } from './token-map';

/** The token after the last, which sets a list apart from longer ones that start with it. */
const END = Symbol();

const tokenAt = (tokens: Tokens, position: number): unknown =>
  position < tokens.length ? tokens[position] : END;

/** A leaf, with an item, or a fork, with at least two children that differ in the next token. */
interface Node<T> {
  /** The token by which its parent finds it. */
  key: unknown;
  /** A leaf's whole key, or the tokens that everything below a fork starts with. */
  readonly tokens: Tokens;
  readonly children: TokenMap<Node<T>> | undefined;
  readonly item: T | undefined;
}

/**
 * Items by their `key`. Lists of tokens are kept in a radix tree that forks only where two keys
 * differ, so a look-up costs at most one step a token, whichever keys an outsider has chosen.
 */
export class KeyTable<T extends { readonly key: Key }> {
  #integers: IntegerMap<T> | undefined;
  #strings: StringMap<T> | undefined;
  #root: Node<T> | undefined;

  get(key: Key): T | undefined {
    if (typeof key === 'number') return this.#integers?.get(key);
    return typeof key === 'string' ? this.#strings?.get(key) : this.#search(key);
  }

  #search(key: Tokens): T | undefined {
    let node = this.#root;
    while (node?.children !== undefined) node = node.children.get(tokenAt(key, node.tokens.length));
    return node !== undefined && sameTokens(node.tokens, key) ? node.item : undefined;
  }

  /** The key must be absent. */
  add(item: T): void {
    const { key } = item;
    if (typeof key === 'number') return (this.#integers ??= new IntegerMap()).set(key, item);
    if (typeof key === 'string') return (this.#strings ??= new StringMap()).set(key, item);

    const leaf: Node<T> = { key: END, tokens: key, children: undefined, item };
    let parent: Node<T> | undefined;
    let shared = 0;
    for (let node = this.#root; node; node = node.children.get(tokenAt(key, shared))) {
      const { tokens } = node;
      while (shared < tokens.length && tokens[shared] === tokenAt(key, shared)) shared++;
      if (!node.children || shared < tokens.length) {
        const children = new TokenMap<Node<T>>();
        const fork = { key: END, tokens: key.slice(0, shared), children, item: undefined };
        this.#attach(parent, fork);
        this.#attach(fork, node);
        return this.#attach(fork, leaf);
      }
      parent = node;
    }
    this.#attach(parent, leaf);
  }

  /** The item must be present. */
  delete({ key }: T): void {
    if (typeof key === 'number') return this.#integers!.delete(key);
    if (typeof key === 'string') return this.#strings!.delete(key);

    let grandparent: Node<T> | undefined;
    let parent: Node<T> | undefined;
    let node = this.#root!;
    while (node.children) {
      grandparent = parent;
      parent = node;
      node = node.children.get(tokenAt(key, node.tokens.length))!;
    }
    if (!parent) this.#root = undefined;
    parent?.children!.delete(node.key);
    const onlyChild = parent?.children!.only();
    if (onlyChild) this.#attach(grandparent, onlyChild);
  }

  /** Takes the place of any child that has the same next token. */
  #attach(parent: Node<T> | undefined, child: Node<T>): void {
    if (parent) {
      child.key = tokenAt(child.tokens, parent.tokens.length);
      parent.children!.set(child);
    } else {
      child.key = END;
      this.#root = child;
    }
  }
}
