// Properties that only the library's own code reads. The build shortens them, which a user's
// minifier cannot do. The names of one line get different letters, and each line starts again, so a
// line holds what may meet on one object. __tests__/package/internal-names.test.ts checks that, and
// that no name is public, stored, or another library's. To leave a name out costs only bytes.
const LINES = `
runs ownNamespace complete delivered returnsPromises keysByArguments monitor hasExplicitName advisor current hasStore countEach isPlain settle storeRow wrapsRuns timestamp hasCallbacks fixedTags isUntimed versionOf argumentsOf warned ownsAll
counters listenerCount flushEvents listen revision holdCount
cells isLinked countHit times slots rowCount entryAt copyAt strings seed tail order valueAt lastSlot keyInRow linkAll liveRows setTimes insert maxProbes lastHash deleteKey
onStack addPending callAt pendingCount callsOf depth pendingOf
startTime sources vetoes tokens joins outcome trail expireIfOverdue valuesLeft
onReuse isIntact renewedAt
hitsSeen previous updatedAt lastUse frequency hash queue cost measuredCost idleLaps
due place dueBy
onReuseOf keyedAsUndefined missed joined
isInternal names stateType
computations
victim
engine
`;

const LETTERS = 'etrinosfcuahlmpdywgbvkxjqz';

/** Each name, with what the build puts in its place. */
export const SHORT_NAMES = Object.fromEntries(
  LINES.trim()
    .split('\n')
    .flatMap((line) => line.split(' ').map((name, index) => [name, LETTERS[index]])),
);
