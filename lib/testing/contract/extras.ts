import { eventually, HOUR, range, same, sleep, type Checks, type Trial } from './trial';

async function list({ driver }: Trial, prefix: string): Promise<string[]> {
  const keys = new Set<string>();
  for await (const page of driver.keys!(prefix)) page.forEach((key) => keys.add(key));
  return [...keys].sort();
}

/** For drivers that have `keys`. */
export const listingChecks: Checks = {
  async 'lists by a prefix that is text, not a pattern'(trial) {
    const names = ['a', 'A', 'ab', '*', '?', '[a]', '\\', '\\a', '%', '_', "'", '~'];
    const keys = await Promise.all(names.map((name) => trial.put(`${name}:key`, 'value')));
    for (const [index, name] of names.entries()) {
      same(`The keys under ${name}:`, await list(trial, `${trial.prefix}:${name}:`), [keys[index]]);
    }
  },

  async 'lists more keys than fit on a page'(trial) {
    const keys = range(1_500).map((index) => trial.key(index));
    const sets = keys.map((key) => ({ op: 'set', key, value: 'value', ttl: HOUR }) as const);
    while (sets.length > 0) await trial.driver.write(sets.splice(0, 500));
    same('The keys', await list(trial, `${trial.prefix}:`), keys.sort());
  },
};

/** For drivers that have `publish` and `subscribe`. */
export const broadcastChecks: Checks = {
  async 'sends a message to every subscriber of its channel, until that one leaves'(trial) {
    const { driver, prefix } = trial;
    async function subscribe(channel: string): Promise<{ heard: string[]; leave: () => unknown }> {
      const heard: string[] = [];
      const hear = (message: string): void => void heard.push(message);
      return { heard, leave: await driver.subscribe!(channel, hear, () => hear('(onLost)')) };
    }
    const channel = `${prefix}:Resets%#.`;
    const [stays, leaves] = [await subscribe(channel), await subscribe(channel)];
    const other = await subscribe(channel.toLowerCase());
    trial.afterwards(() => Promise.all([stays.leave(), other.leave()]));

    const first = `'"\\ $1 `.padEnd(3_999, 'x');
    await driver.publish!(channel, first);
    await eventually('The first message', () => stays.heard.length * leaves.heard.length > 0);
    await leaves.leave();
    await driver.publish!(channel, 'second');
    await eventually('The second message', () => stays.heard.length > 1);
    await sleep(20);

    same('What a subscriber heard', stays.heard, [first, 'second']);
    same('What one that left heard', leaves.heard, [first]);
    same('What another channel heard', other.heard, []);
  },
};
