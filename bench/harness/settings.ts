/** What the command line asked for. */
export interface Settings {
  quick: boolean;
  /** A folder in which `memofold` names the package that is measured. */
  project: string;
  /** Paths of trace files. */
  traces: string[];
  wantsWorkload(id: string): boolean;
  wantsLibrary(name: string): boolean;
  /** Records a wrong result or a crash. The run goes on, and ends with a failing status. */
  fail(what: string, error: unknown): void;
}
