// Properties that only the library's own code reads. The build shortens them, which a user's
// minifier cannot do. The names of one line get different letters, and each line starts again, so a
// line holds what may meet on one object. __tests__/package/internal-names.test.ts checks that, and
// that no name is public, stored, or another library's. To leave a name out costs only bytes.
const LINES = `
runs returnsPromises outermost monitor countRun folded ownNamespace complete delivered hitStep wrapsRuns timestamp isPlain finishRun entryOf isFreshStep vacate deliverStep innermost readClock publishEvent storeRow foldIn reportFault current settle countEach isUntimed
holdCount waitingEvents isNewCause unthrown revision counters errorHandler logOnce listenerTotal warnedCauses emitter flushEvents drainEvents listen
cells isLinked liveRows strings rowCount slots times copyAt tail newestEntry order entryAt grow lastSlot keyInRow valueAt countHit lastPassed deleteKey maxProbes insert rebuild appendEntry seed setTimes hasKey unlinkEntry lastHash linkAll
addPending pendingCount callAt pendingRuns depth onStack pendingOf callsOf
startTime vetoes sources outcome joins tokens expireIfOverdue valuesLeft trail
onReuse renewedAt isUnchanged
hitsSeen queue cost measuredCost hash lastUse nextLink updatedAt frequency idleLaps previous firstItem
turnNumber due dueBy byEntry sift heap place
tellOnce toldCodes missed withoutKey onReuseOf functionName takesItemAlone joined lastInstances comparesByValue keyedAsUndefined
names createFrom countOf stateOf stateType fillWith itemsOf isInternal
computations
victim
engine
argumentsOf advisor fixedTags keysByArguments ownsAll warned hasStore hasCallbacks versionOf hasExplicitName
`;

const LETTERS = 'etrinosfcuahlmpdywgbvkxjqzAOTESC';

/** Each name, with what the build puts in its place. */
export const SHORT_NAMES = Object.fromEntries(
  LINES.trim()
    .split('\n')
    .flatMap((line) => line.split(' ').map((name, index) => [name, LETTERS[index]])),
);
