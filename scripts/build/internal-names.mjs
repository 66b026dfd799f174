// Properties that only the library's own code reads. The build shortens them, which a user's
// minifier cannot do. The names of one line get different letters, and each line starts again, so a
// line holds what may meet on one object. __tests__/package/internal-names.test.ts checks that, and
// that no name is public, stored, or another library's. To leave a name out costs only bytes.
const LINES = `
runs versionOf timestamp advisor returnsPromises hasStore monitor hasCallbacks keysByArguments hasExplicitName delivered countEach isPlain settle storeRow argumentsOf complete current isUntimed wrapsRuns fixedTags ownNamespace warned ownsAll
holdCount listenerCount flushEvents listen revision counters
cells isLinked liveRows strings rowCount times tail copyAt countHit slots order lastSlot valueAt seed insert entryAt setTimes deleteKey lastHash maxProbes linkAll keyInRow
onStack addPending callAt callsOf pendingCount depth pendingOf
startTime sources vetoes outcome joins tokens trail expireIfOverdue valuesLeft
onReuse renewedAt isIntact
hitsSeen previous lastUse updatedAt frequency hash measuredCost queue cost idleLaps
due place dueBy
missed keyedAsUndefined onReuseOf joined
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
