import { ignore } from '../../../calls/awaitable';
import { defineStore } from '../../define-store';
import type { AtomicDriver } from '../../driver';
import { settingsOf, type Settings } from '../../settings';
import type { Store, StoreOptions } from '../../types';
import { Caller } from './caller';
import { checkName } from './messages';

interface Subscription {
  readonly channel: string;
  readonly onMessage: (message: string) => void;
  readonly onLost: () => void;
}

function threadDriver(name: string, settings: Settings): AtomicDriver {
  const subscriptions = new Set<Subscription>();
  /** Channels that the store itself gave up, as it does when no heartbeat comes. */
  const givenUp = new Set<string>();
  let listings = 0;

  const caller = new Caller(name, settings, (heard) => {
    if (heard.type === 'hello') return;
    for (const subscription of [...subscriptions]) {
      if ('channel' in heard && heard.channel !== subscription.channel) continue;
      if (heard.type === 'message') subscription.onMessage(heard.message);
      else if (subscriptions.delete(subscription)) subscription.onLost();
    }
  });

  return {
    name: 'thread',
    read: (keys, timed) => caller.call({ method: 'read', keys, timed }),
    write: (changes) => caller.call({ method: 'write', changes }),
    publish: (channel, message) => caller.call({ method: 'publish', channel, message }),

    async *keys(prefix) {
      type Page = IteratorResult<readonly string[]>;
      const listing = listings++;
      try {
        let page = await caller.call<Page>({ method: 'page', listing, prefix });
        for (; !page.done; page = await caller.call<Page>({ method: 'page', listing })) {
          yield page.value;
        }
      } finally {
        caller.call({ method: 'endListing', listing }).catch(ignore);
      }
    },

    async subscribe(channel, onMessage, onLost) {
      await caller.call({ method: 'subscribe', channel, afresh: givenUp.delete(channel) });
      const subscription = { channel, onMessage, onLost };
      subscriptions.add(subscription);
      return () => {
        if (subscriptions.delete(subscription)) givenUp.add(channel);
      };
    },

    close: () => caller.close(),
  };
}

/**
 * The store that some thread of this process serves under `name`, with `serveStore`. Give it the
 * `prefix`, `serializer` and `compress` of that store.
 *
 * @example
 * const render = memoize(renderPage, { name: 'render', store: threadStore('shared') });
 */
export function threadStore(name: string, options?: StoreOptions): Store {
  checkName(name);
  return defineStore(threadDriver(name, settingsOf(options)), options);
}
