import { enableMapSet, produce } from 'immer';
import { asyncOnly, DOORS, IN_PROCESS_DOORS, syncOnly, through } from '../support/doors';

enableMapSet();

const stateOf = () => ({ todos: [{ done: true }, { done: false }] });
const finished = (todos) => todos.filter((todo) => todo.done);

describe('a selector that was called on a draft answers for the equal plain state', () => {
  through(IN_PROCESS_DOORS, async (memoize) => {
    const select = memoize(finished, { onError: 'throw' });
    let first;
    produce(stateOf(), (draft) => void (first = select(draft.todos)));
    await first;
    expect(await select(stateOf().todos)).toEqual([{ done: true }]);
  });
});

describe.each([
  ['Map', () => new Map([[1, { done: true }]])],
  ['Set', () => new Set([{ done: true }])],
])('so does one on the draft of a %s', (_, make) => {
  through(syncOnly(DOORS), (memoize) => {
    const select = memoize((todos) => [...todos.values()]);
    produce({ todos: make() }, (draft) => void select(draft.todos));
    expect(select(make())).toEqual([{ done: true }]);
  });
});

describe('a selector sees each change to a draft', () => {
  through(syncOnly(DOORS), (memoize) => {
    const count = memoize((todos) => finished(todos).length);
    const counts: number[] = [];
    produce(stateOf(), (draft) => {
      counts.push(count(draft.todos));
      draft.todos[1].done = true;
      counts.push(count(draft.todos));
    });
    expect([...counts, count(stateOf().todos), count.stats().hits]).toEqual([1, 2, 1, 1]);
  });
});

describe.each([
  ['Map', () => new Map([[1, 1]]), (draft) => draft.set(2, 2)],
  ['Set', () => new Set([1]), (draft) => draft.add(2)],
])('and to the draft of a %s', (_, make, add) => {
  through(syncOnly(DOORS), (memoize) => {
    const count = memoize((items) => items.size);
    const counts: number[] = [];
    produce({ items: make() }, ({ items }) => {
      counts.push(count(items));
      add(items);
      counts.push(count(items));
    });
    expect(counts).toEqual([1, 2]);
  });
});

describe('a call that joins a run on a draft gets an answer that it can read', () => {
  through(asyncOnly(DOORS), async (memoize) => {
    const count = memoize((todos) => finished(todos).length, { onError() {} });
    let first;
    produce(stateOf(), (draft) => void (first = count(draft.todos)));
    expect(await Promise.all([first, count(stateOf().todos)])).toEqual([1, 1]);
  });
});
