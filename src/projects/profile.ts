// What a team is, drawn from its project's files with no model call.
import { type Disk, type FileReader, readerAt } from '../base/disk.ts';
import { isRecord } from '../base/json.ts';
import { stampOf } from '../base/project-file.ts';
import type { Team } from '../config/types.ts';
import { fromAllVendors, VENDORS } from '../vendors/facts.ts';
import { isVendor } from '../vendors/vendor.ts';
import { findDescription } from './description.ts';
import { ProjectFiles } from './files.ts';
import { findStack } from './stack.ts';

export interface Profile {
  description?: string;
  /** The file that the description was drawn from, when nobody wrote one for Iris. */
  describedBy?: string;
  stack: string[];
  databases: string[];
  mcpServers: string[];
}

const SERVER_NAME = /^[\p{L}\p{N}@][\p{L}\p{N} ._@/-]{0,63}$/u;
const MAX_SERVERS = 30;

/** Their names alone: the rest of an entry holds keys and tokens. An agent that Iris does not know may read any file. */
function findServers(files: ProjectFiles, agent: string): string[] {
  const serverFiles = isVendor(agent)
    ? VENDORS[agent].projectServerFiles
    : fromAllVendors((vendor) => vendor.projectServerFiles);
  const names = serverFiles.flatMap(({ file, key }) => {
    const servers = files.value(file, key);
    return Object.entries(isRecord(servers) ? servers : {})
      .filter(([, server]) => isRecord(server) && server.enabled !== false && server.disabled !== true)
      .map(([name]) => name);
  });
  return [...new Set(names)].filter((name) => name !== 'iris' && SERVER_NAME.test(name)).slice(0, MAX_SERVERS);
}

const profileIn = (files: ProjectFiles, agent: string): Profile => ({
  ...findDescription(files),
  ...findStack(files),
  mcpServers: findServers(files, agent),
});

/** Over HTTP the instructions are made for each request, so even the stamps are not looked at every time. */
const TRUSTED_MS = 1000;
const MAX_KEPT = 2000;
const kept = new Map<string, { profile: Profile; stamps: ReadonlyMap<string, string>; checkedAt: number }>();

function drawProfile(directory: string, agent: string): Profile {
  const key = `${agent} ${directory}`;
  const now = performance.now();
  const known = kept.get(key);
  if (known && now - known.checkedAt < TRUSTED_MS) return known.profile;
  if (known && [...known.stamps].every(([path, stamp]) => stampOf(path) === stamp)) {
    known.checkedAt = now;
    return known.profile;
  }
  const files = new ProjectFiles(directory);
  const profile = profileIn(files, agent);
  if (kept.size >= MAX_KEPT) kept.clear();
  kept.set(key, { profile, stamps: files.stamps, checkedAt: now });
  return profile;
}

/** Listing the teams connects to no host, so a remote one is described as it was when it was last looked at. */
const lastSeen = new Map<string, Profile>();
const UNSEEN: Profile = { stack: [], databases: [], mcpServers: [] };

const keyOf = ({ remote, remoteOptions, path, agent }: Team): string =>
  JSON.stringify([remote, remoteOptions.port, path, agent]);

export async function learnProfile(team: Team, disk: Disk, { once = false } = {}): Promise<void> {
  if (!team.remote || (once && lastSeen.has(keyOf(team)))) return;
  const draw = (view: FileReader): Profile =>
    profileIn(new ProjectFiles(readerAt(view, team.path).directory, view), team.agent);
  lastSeen.set(keyOf(team), await disk.read(draw));
}

export function profileOf(team: Team): Profile {
  const { path, agent, remote, description } = team;
  const drawn = remote ? (lastSeen.get(keyOf(team)) ?? UNSEEN) : drawProfile(path, agent);
  return description ? { ...drawn, description, describedBy: undefined } : drawn;
}
