import { act, createElement, Suspense, use } from 'react';
import { reactPage } from '../support/browser';
import { asyncOnly, DOORS, through } from '../support/doors';

describe('each hit returns the same promise', () => {
  through(asyncOnly(DOORS), async (memoize) => {
    const getUser = memoize((id) => `user ${id}`);
    await getUser(1);
    expect(getUser(1)).toBe(getUser(1));
  });
});

describe('`use` suspends once for a key, and renders again without suspending', () => {
  through(asyncOnly(DOORS), async (memoize) => {
    const { container, root } = await reactPage();
    const complain = jest.spyOn(console, 'error');
    const load = jest.fn(({ id }) => `user ${id}`);
    const getUser = memoize((query) => load(query));
    const User = ({ id }) => use<string>(getUser({ id }));
    const render = (id: number) =>
      root.render(createElement(Suspense, { fallback: 'loading' }, createElement(User, { id })));

    await act(async () => render(1));
    expect(container.textContent).toBe('user 1');
    await act(async () => render(2));
    expect(container.textContent).toBe('user 2');
    await act(async () => render(1));
    act(() => render(1));
    expect(container.textContent).toBe('user 1');

    expect([load.mock.calls.length, complain.mock.calls]).toEqual([2, []]);
    act(() => root.unmount());
    complain.mockRestore();
  });
});
