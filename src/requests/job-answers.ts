// A person's answer can hold for the rest of a job, so that the job's edits, or a repeated command, are asked about once.
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { editsProjectFile } from '../policy/grants.ts';
import type { PolicyDecision } from '../policy/policy.ts';
import { commandOf, fileOf } from '../policy/rules.ts';
import { formatCommand } from './detail.ts';

export interface JobAnswer {
  decision: 'allow' | 'deny';
  /** The request that the person answered. */
  requestId: string;
}

/** The calls of one job that a single answer can cover. */
export interface Coverage {
  kind: 'edits' | 'command';
  /** The same for all the calls that one answer covers. */
  key: string;
  /** The job's answers so far, by key. They end with the job, and the jobs that it delegates have their own. */
  answers: Map<string, JobAnswer>;
}

/** What a job offers for finding a call's coverage. */
export interface CoveringJob {
  answers: Coverage['answers'];
  /** Whether undo could take back an edit to this file. */
  canRestore(file: string): Promise<boolean>;
}

/** Undefined for a call that must be asked about each time. */
export async function findCoverage(
  call: ToolCall,
  reader: WorkdirReader,
  { approvalRules = [] }: PolicyDecision,
  { answers, canRestore }: CoveringJob,
): Promise<Coverage | undefined> {
  if (approvalRules.length > 0) return undefined;
  const command = commandOf(call);
  // The key is what the person reads, so the same words in another folder, or outside the sandbox, are asked again.
  if (command !== undefined) return { kind: 'command', key: `command ${formatCommand(command, call.input)}`, answers };
  const file = fileOf(call, reader);
  if (!file || !editsProjectFile(call, reader)) return undefined;
  return (await canRestore(reader.realPath(file))) ? { kind: 'edits', key: 'edits', answers } : undefined;
}

export function describeCoverage({ kind }: Coverage): string {
  return kind === 'edits' ? 'all edits that can be undone' : 'this exact command';
}
