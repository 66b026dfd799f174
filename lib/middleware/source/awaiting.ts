import { refuseOption } from '../../check';
import type { Setup } from '../../core/layer';

/** For the `check` of a middleware that acts while a run is pending. */
export function requireAwaiting(middleware: string, { options }: Setup): void {
  if (options.awaitResult !== false) return;
  refuseOption(
    `${middleware}() acts while a run is pending, and with \`awaitResult: false\` none is. Keep one.`,
  );
}
