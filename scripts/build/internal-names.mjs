// Properties that only the library's own code reads. The build shortens them, which a user's
// minifier cannot do. The names of one line get different letters, and each line starts again, so a
// line holds what may meet on one object. __tests__/package/internal-names.test.ts checks that, and
// that no name is public, stored, or another library's. To leave a name out costs only bytes.
const LINES = `
monitor runs current ownNamespace returnsPromises delivered countEach timestamp isPlain settle complete wrapsRuns storeRow isUntimed advisor hasStore fixedTags hasCallbacks hasExplicitName ownsAll warned argumentsOf versionOf keysByArguments
counters holdCount revision hasListeners flushEvents listen
cells isLinked times slots valueAt rowCount strings copyAt entryAt order insert liveRows keyInRow deleteKey hasRoom countHit setTimes linkAll seed tail maxProbes lastHash lastSlot
onStack depth pendingOf callsOf pendingCount addPending callAt
sources outcome vetoes joins startTime expireIfOverdue
renewedAt onReuse isIntact
queue frequency lastUse updatedAt previous measuredCost cost hitsSeen idleLaps hash
due place dueBy
missed joined onReuseOf keyedAsUndefined
stateType names isInternal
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
