// Finds what a running job changes: the names for `changedFiles` anywhere, and in git also a diff that can be undone.
import type { Decision, Screening, ToolCall } from '../agents/agent.ts';
import { type Directory, readerAt } from '../base/disk.ts';
import { messageOf } from '../base/errors.ts';
import { ignoreError } from '../base/ignored.ts';
import { type FileBaseline, filesChangedSince, takeBaseline } from '../git/files.ts';
import { isReadOnlyCall } from '../policy/read-only.ts';
import type { JobWork } from '../store/diffs.ts';
import { type Job, MAX_CHANGED_FILES, type Outcome } from '../store/job.ts';
import { findChangedNames, listNestedRepositories } from './diffs/changed-names.ts';
import type { JobDiffs, RecordingResult } from './diffs/job-diffs.ts';
import type { Recording } from './diffs/recording.ts';
import { SharedFiles } from './diffs/shared-files.ts';
import { type CallEvent, ToolLog } from './diffs/tool-log.ts';
import { listFiles } from './diffs/undo.ts';

export interface JobChanges extends Pick<Outcome, 'changedFiles' | 'diffStat'> {
  notices: string[];
  /** To be stored together with the job's result. */
  work?: JobWork;
}

const LISTING_FAILED =
  'Files may have changed, but Iris could not list them: git failed, the machine is out of reach, or the directory is too large and not in git.';

function describeFiles(files: string[] | undefined): JobChanges {
  if (!files) return { notices: [LISTING_FAILED] };
  if (files.length === 0) return { notices: [] };
  const isCut = files.length > MAX_CHANGED_FILES;
  return {
    changedFiles: files.slice(0, MAX_CHANGED_FILES),
    notices: isCut ? [`${files.length} files changed, and changedFiles names the first ${MAX_CHANGED_FILES}.`] : [],
  };
}

/** It does no work for a job that only reads and answers. */
export class ChangedFilesTracker {
  readonly #job: Job;
  readonly #host: string;
  readonly #directory: Directory;
  readonly #diffs: JobDiffs;
  readonly #tools: ToolLog;
  readonly #sharedFiles: SharedFiles;
  readonly #startedAt = Date.now();
  /** Whether each call that has been seen may write, by its input. */
  readonly #mayWrite = new WeakMap<ToolCall['input'], boolean>();
  #started: Promise<void> | undefined;
  #recording: Recording | undefined;
  #nested: FileBaseline['nested'] | undefined;
  /** Taken in place of a recording. */
  #baseline: FileBaseline | undefined;
  #whyNoRecording: string | undefined;
  #mayHaveWritten = false;
  #result: RecordingResult = 'unknown';
  #isOver = false;

  /** `host` is empty for the local machine. */
  constructor(job: Job, host: string, directory: Directory, diffs: JobDiffs) {
    this.#job = job;
    this.#host = host;
    this.#directory = directory;
    this.#diffs = diffs;
    this.#tools = new ToolLog(directory.root);
    this.#sharedFiles = new SharedFiles(directory);
  }

  /** Resolves when the tool may go ahead. */
  async beforeTool(call: ToolCall): Promise<void> {
    if (await this.#checkMayWrite(call)) await this.beforeWriting();
  }

  /** Takes the snapshot, the first time that it is called. */
  async beforeWriting(): Promise<void> {
    if (!this.#isOver) this.#started ??= this.#start();
    await this.#started;
  }

  /** The agent has reported a use of a tool, which may be running already. A patch is one call for each file. */
  onToolUse(id: string, calls: ToolCall[]): void {
    this.#sharedFiles.onEditAnnounced(
      id,
      calls.flatMap((call) => this.#tools.editedFileOf(call) ?? []),
    );
    for (const call of calls) void this.#onAnnounced(call);
  }

  onToolResult(id: string, hasFailed: boolean): void {
    // A baseline means that there will be no diff.
    if (!this.#baseline) this.#sharedFiles.onEditEnded(id, hasFailed);
  }

  /** Must follow each screening of a call that was passed to `beforeTool`, so that it is known which calls ran. */
  async onScreened(call: ToolCall, screening: Screening): Promise<void> {
    this.#count(call, 'submitted');
    if (typeof screening === 'object') this.#count(call, 'denied');
    const file = this.#tools.editedFileOf(call);
    if (file && screening === 'pass') await this.#checkBeforeEdit(file);
  }

  /** Must follow each decision on such a call, for the same reason. Resolves when the call may run. */
  async onDecided(call: ToolCall, { allow }: Decision): Promise<void> {
    this.#count(call, allow ? 'submitted' : 'denied');
    const file = this.#tools.editedFileOf(call);
    if (!file || !allow) return;
    await this.#checkBeforeEdit(file);
    this.#sharedFiles.onEditAllowed(file);
  }

  /** Whether undo could take back an edit to this file. Call it after `beforeTool`. It never throws. */
  async canRestore(absoluteFile: string): Promise<boolean> {
    await this.#started;
    const answer = this.#recording?.canRestore(absoluteFile).catch(ignoreError('checking whether undo covers a file'));
    return (await answer) === true;
  }

  /** Never throws: a host that has gone cannot be asked, and the job's result must still be stored. */
  async collect(): Promise<JobChanges> {
    this.#isOver = true;
    await this.#started;
    // Whatever changed while all of the job's calls were denied is someone else's work.
    this.#mayHaveWritten &&= this.#tools.ranCommand || this.#tools.editedFiles().length > 0;
    if (!this.#mayHaveWritten) return { notices: [] };
    const changes = this.#recording ? this.#collectDiff(this.#recording) : this.#collectNames();
    return (await changes.catch(ignoreError("listing a job's changed files"))) ?? describeFiles(undefined);
  }

  /** Must be called when the job has ended. Until then, nothing can be undone in its checkout. */
  close(): void {
    this.#isOver = true;
    this.#stopRecording();
    // A job that ends with an error may leave its snapshot in progress.
    void this.#started?.then(() => this.#stopRecording());
  }

  async #onAnnounced(call: ToolCall): Promise<void> {
    if (!(await this.#checkMayWrite(call))) return;
    this.#count(call, 'announced');
    await this.beforeWriting();
  }

  async #checkBeforeEdit(file: string): Promise<void> {
    if (!this.#recording) return;
    await this.#sharedFiles
      .checkBeforeEdit(file, this.#recording.snapshotFile)
      .catch(ignoreError('checking whether someone else has changed a file'));
  }

  #stopRecording(): void {
    const recording = this.#recording;
    this.#recording = undefined;
    if (recording) this.#diffs.stopRecording(recording, this.#mayHaveWritten ? this.#result : 'no changes');
  }

  /** When in doubt, as when a remote machine cannot be asked, a call may write. */
  async #checkMayWrite(call: ToolCall): Promise<boolean> {
    const { disk, root } = this.#directory;
    const isReadOnly = await disk
      .read((reader) => isReadOnlyCall(call, readerAt(reader, root)))
      .catch(ignoreError('checking whether a call only reads'));
    this.#mayWrite.set(call.input, !isReadOnly);
    this.#mayHaveWritten ||= !isReadOnly;
    return !isReadOnly;
  }

  #count(call: ToolCall, event: CallEvent): void {
    if (this.#mayWrite.get(call.input) === false) return;
    this.#tools.count(call, event);
    if (this.#recording) this.#diffs.saveToolUse(this.#recording);
  }

  async #start(): Promise<void> {
    try {
      this.#recording = await this.#diffs.record(this.#job, this.#host, this.#directory, this.#tools);
    } catch (error) {
      this.#whyNoRecording = messageOf(error).replace(/\.$/, '');
    }
    const onError = ignoreError('listing files before a job writes');
    if (this.#recording) {
      this.#nested = await listNestedRepositories(this.#recording).catch(onError);
    } else {
      this.#baseline = await takeBaseline(this.#directory).catch(onError);
    }
  }

  async #collectNames(): Promise<JobChanges> {
    const baseline = this.#baseline;
    const changes = describeFiles(baseline && (await filesChangedSince(this.#directory, baseline, this.#startedAt)));
    if (changes.changedFiles && this.#whyNoRecording) {
      changes.notices.push(`This job has no diff, and cannot be undone: ${this.#whyNoRecording}.`);
    }
    return changes;
  }

  async #collectDiff(recording: Recording): Promise<JobChanges> {
    const { comparison, diff } = await recording.findWork(await this.#sharedFiles.list());
    const names = this.#nested && (await findChangedNames(recording, comparison, this.#nested, this.#startedAt));
    const changes = { ...describeFiles(names?.all), ...diff };
    if (names?.uncovered.length) {
      changes.notices.push(
        `The diff and undo leave out files that are too large, too many or in a nested repository: ${listFiles(names.uncovered)}.`,
      );
    }
    this.#result = diff ? 'changes' : 'no changes';
    return changes;
  }
}
