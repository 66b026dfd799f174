import { JSDOM } from 'jsdom';
import { batched, cacheErrors, memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import { act, Component, createElement, Suspense, use, type ReactNode } from 'react';
import { held, settled } from '../../support/calls';

const { window } = new JSDOM();
const { document, navigator } = window;
Object.assign(globalThis, { window, document, navigator, IS_REACT_ACT_ENVIRONMENT: true });

class Boundary extends Component<{ children?: ReactNode }, { error?: Error }> {
  state: { error?: Error } = {};
  static getDerivedStateFromError = (error: Error) => ({ error });
  render() {
    return this.state.error ? `[${this.state.error.message}]` : this.props.children;
  }
}

/** A page with a boundary for each user. Each `show` mounts new ones, as a "try again" would. */
async function pageOf(getUser: (id: number) => Promise<unknown>) {
  const { createRoot } = await import('react-dom/client');
  const container = document.createElement('div');
  const root = createRoot(container, { onCaughtError() {} });
  const User = ({ id }: { id: number }) => `(${use(getUser(id))})`;
  let mounts = 0;
  const userOf = (id: number) =>
    createElement(
      Boundary,
      { key: mounts++ },
      createElement(Suspense, { fallback: '…' }, createElement(User, { id })),
    );
  /** Gives the page's text once React has dealt with a change. */
  async function after(change: () => void) {
    await act(async () => (change(), await settled()));
    return container.textContent;
  }
  return { after, show: (...ids: number[]) => after(() => root.render(ids.map(userOf))) };
}

describe('in memory', () => {
  test('without cacheErrors, each rejection starts another run and no boundary is reached', async () => {
    const { fn, runs } = held();
    const page = await pageOf(memoize(fn));
    await page.show(1);
    for (let at = 0; at < 3; at++)
      expect(await page.after(() => runs[at].reject(new Error('down')))).toBe('…');
    expect(runs).toHaveLength(4);
  });

  test.each(['a reset', 'its lifetime'])(
    'with it, `use` reaches the boundary after one run, and recovers after %s',
    async (end) => {
      const [{ fn, runs }, clock] = [held(), manualClock()];
      const getUser = memoize(fn, { use: [cacheErrors(1_000)], clock });
      const page = await pageOf(getUser);
      expect(await page.show(1)).toBe('…');
      expect(await page.after(() => runs[0].reject(new Error('down')))).toBe('[down]');
      expect([await page.show(1), runs.length]).toEqual(['[down]', 1]);

      if (end === 'a reset') getUser.reset(1);
      else clock.advance(1_000);
      expect(await page.show(1)).toBe('…');
      expect(await page.after(() => runs[1].resolve('Ada'))).toBe('(Ada)');
    },
  );

  test('the components of a page share a batch, and one fails alone', async () => {
    const { fn, runs } = held<(string | Error)[]>();
    const page = await pageOf(memoize(batched(fn), { use: [cacheErrors(60_000)] }));
    expect(await page.show(1, 2, 3)).toBe('………');
    const text = await page.after(() => runs[0].resolve(['Ada', new Error('gone'), 'Cy']));
    expect([text, runs.map(({ args }) => args[0])]).toEqual(['(Ada)[gone](Cy)', [[1, 2, 3]]]);
  });
});
