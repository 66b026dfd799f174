import { ignore, withoutContext } from './awaitable';
import { isWorkerd } from './workerd';

interface Follower {
  readonly resolve: (value: never) => void;
  readonly reject: (error: unknown) => void;
}

const followersOf = new WeakMap<Promise<unknown>, Set<Follower>>();

/** One `then` serves them all. It is made apart from `follow`, so that it holds none of them. */
function subscribe(shared: Promise<unknown>): Set<Follower> {
  const followers = new Set<Follower>();
  const tell = (how: keyof Follower) => (outcome: unknown) => {
    followersOf.delete(shared);
    for (const follower of followers) follower[how](outcome as never);
    // One who goes on to wait for something else would hold all the others.
    followers.clear();
  };
  void withoutContext(shared.then(tell('resolve'), tell('reject')));
  followersOf.set(shared, followers);
  return followers;
}

/** Like `shared.then(resolve, reject)`, but it returns a function that takes the two off again. */
export function follow<T>(
  shared: Promise<T>,
  resolve: (value: T) => void,
  reject: (error: unknown) => void,
): () => void {
  // workerd ends a request as hung unless it waits for another's promise by a `then` of its own.
  if (isWorkerd()) {
    shared.then(resolve, reject);
    return ignore;
  }
  const followers = followersOf.get(shared) ?? subscribe(shared);
  const follower = { resolve, reject };
  followers.add(follower);
  return () => followers.delete(follower);
}
