// Properties that only the library's own code reads. The build shortens them, which a user's
// minifier cannot do. The names of one line get different letters, and each line starts again, so a
// line holds what may meet on one object. __tests__/package/internal-names.test.ts checks that, and
// that no name is public, stored, or another library's. To leave a name out costs only bytes.
const LINES = `
runs returnsPromises isUntimed monitor countRun folded ownNamespace complete delivered hitStep entryOf timestamp isPlain countEach finishRun wrapsRuns vacate deliverStep innermost current publishEvent reportFault foldIn readClock settle isFreshStep storeRow outermost
emitter waitingEvents listen unthrown revision counters errorHandler logOnce listenerTotal warnedCauses holdCount flushEvents drainEvents isNewCause
cells isLinked liveRows strings rowCount slots times copyAt seed newestEntry order deleteKey grow lastSlot keyInRow valueAt entryAt lastPassed countHit maxProbes insert rebuild appendEntry hasKey setTimes unlinkEntry tail lastHash linkAll
depth pendingCount callAt pendingRuns addPending onStack pendingOf callsOf
startTime vetoes sources valuesLeft joins tokens outcome expireIfOverdue trail
onReuse renewedAt
hitsSeen lastUse cost measuredCost frequency updatedAt previous queue hash idleLaps
turnNumber due dueBy byEntry sift heap place
tellOnce keyedAsUndefined onReuseOf withoutKey functionName toldCodes takesItemAlone joined lastInstances comparesByValue missed
isInternal stateType names
computations
victim
engine
ownsAll advisor fixedTags keysByArguments argumentsOf warned hasStore hasCallbacks versionOf hasExplicitName
`;

const LETTERS = 'etrinosfcuahlmpdywgbvkxjqzAOTESC';

/** Each name, with what the build puts in its place. */
export const SHORT_NAMES = Object.fromEntries(
  LINES.trim()
    .split('\n')
    .flatMap((line) => line.split(' ').map((name, index) => [name, LETTERS[index]])),
);
