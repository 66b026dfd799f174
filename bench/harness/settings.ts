/** What the command line asked for. */
export interface Settings {
  quick: boolean;
  /** Paths of trace files. */
  traces: string[];
  wantsWorkload(id: string): boolean;
  wantsLibrary(name: string): boolean;
  /** Records a wrong result or a crash. The run goes on, and ends with a failing status. */
  fail(what: string, error: unknown): void;
}
