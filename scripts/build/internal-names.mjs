// Properties that only the library's own code reads. The build shortens them, which a user's
// minifier cannot do. The names of one line get different letters, and each line starts again, so a
// line holds what may meet on one object. __tests__/package/internal-names.test.ts checks that, and
// that no name is public, stored, or another library's. To leave a name out costs only bytes.
const LINES = `
runs returnsPromises isUntimed monitor complete countEach ownNamespace countRun delivered hitStep entryOf timestamp isPlain folded reportFault wrapsRuns vacate deliverStep innermost current finishRun storeRow foldIn readClock publishEvent isFreshStep settle outermost
drainEvents waitingEvents listen unthrown revision counters errorHandler logOnce listenerTotal warnedCauses emitter flushEvents isNewCause holdCount
cells isLinked times strings rowCount valueAt deleteKey copyAt tail newestEntry order liveRows seed lastSlot grow slots entryAt lastPassed countHit maxProbes rebuild insert appendEntry linkAll hasKey unlinkEntry setTimes lastHash keyInRow
onStack pendingCount callAt pendingRuns addPending depth pendingOf callsOf
startTime vetoes sources outcome joins tokens valuesLeft expireIfOverdue trail
onReuse renewedAt
hitsSeen queue lastUse measuredCost previous hash cost updatedAt frequency idleLaps
heap dueBy turnNumber sift byEntry due place
tellOnce toldCodes onReuseOf withoutKey functionName keyedAsUndefined takesItemAlone joined lastInstances comparesByValue missed
isInternal stateType names
computations
victim
engine
advisor fixedTags keysByArguments versionOf ownsAll warned hasStore hasCallbacks argumentsOf hasExplicitName
`;

const LETTERS = 'etrinosfcuahlmpdywgbvkxjqzAOTESC';

/** Each name, with what the build puts in its place. */
export const SHORT_NAMES = Object.fromEntries(
  LINES.trim()
    .split('\n')
    .flatMap((line) => line.split(' ').map((name, index) => [name, LETTERS[index]])),
);
