import type { Setup, Value, World } from './reference';
import { TURN_END } from './time';

interface Member {
  key: string;
  signal?: AbortSignal;
  resolve(value: Value | Promise<Value>): void;
}

/** `batched`, written the plain way. */
export function batcher({ maxSize, wait = TURN_END }: NonNullable<Setup['batched']>, world: World) {
  let gathering: Member[] = [];
  let stopTimer = () => {};

  function close() {
    stopTimer();
    const members = gathering;
    gathering = [];
    return members;
  }

  function send(members: Member[]) {
    const controller = members.every(({ signal }) => signal) ? new AbortController() : undefined;
    const check = () => members.every(({ signal }) => signal?.aborted) && controller?.abort();
    for (const { signal } of members) signal?.addEventListener('abort', check);
    check();
    world.send(members.map(({ key }) => key));
    for (const { key, resolve } of members) resolve(world.run(key, controller?.signal));
  }

  return (key: string, signal?: AbortSignal) =>
    new Promise<Value>((resolve) => {
      if (gathering.push({ key, signal, resolve }) === 1)
        stopTimer = world.after(wait, () => send(close()));
      if (gathering.length !== maxSize) return;
      const full = close();
      world.after(TURN_END, () => send(full));
    });
}
