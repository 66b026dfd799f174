// Properties that only the library's own code reads, the most used first. The build shortens them,
// which a user's minifier cannot do. __tests__/package/internal-names.test.ts checks that none is
// public, stored, or another library's. To leave a name out costs only bytes.
const NAMES = `
monitor engine counters holdCount queue current runs depth isLinked pendingCount frequency
revision ownNamespace advisor hasListeners delivered countEach outcome returnsPromises valueAt cost
updatedAt previous measuredCost vetoes entryAt copyAt order joins renewedAt timestamp flushEvents
onReuse isIntact onReuseOf insert settle complete isPlain isUntimed hasRoom times listen
argumentsOf versionOf keysByArguments namespaceOf hitsSeen idleLaps hash due dueBy victim missed
joined keyedAsUndefined wrapsRuns addPending countHit setTimes setValueAt storeRow passOver
computations expireIfOverdue fixedTags hasCallbacks hasExplicitName hasStore ownsAll
warned recall remember sleeping woken isInternal names place ints lastRow deleteKey callAt
`;

const LETTERS = 'etnrisoaulcdfhpmgybvwkxjqzETNRISOAULCDFHPMGYBVWKXJQZ';

/** Each name, with what the build puts in its place. */
export const SHORT_NAMES = Object.fromEntries(
  NAMES.trim()
    .split(/\s+/)
    .map((name, index) => {
      const round = Math.floor(index / LETTERS.length);
      return [name, (round > 0 ? LETTERS.at(-round) : '') + LETTERS[index % LETTERS.length]];
    }),
);
