// Builds a team's profile (description, stack and MCP servers) from its project's files, without calling a model.
import { type Disk, type FileReader, readerAt } from '../base/disk.ts';
import { isRecord } from '../base/json.ts';
import { fileSignature } from '../base/project-file.ts';
import type { Team } from '../config/types.ts';
import { fromAllVendors, VENDORS } from '../vendors/facts.ts';
import { isVendor } from '../vendors/vendor.ts';
import { findDescription } from './description.ts';
import { ProjectFiles } from './files.ts';
import { findStack } from './stack.ts';

export interface Profile {
  description?: string;
  /** The file that the description was taken from, when the team has none configured. */
  describedBy?: string;
  stack: string[];
  databases: string[];
  mcpServers: string[];
}

const SERVER_NAME = /^[\p{L}\p{N}@][\p{L}\p{N} ._@/-]{0,63}$/u;
const MAX_SERVERS = 30;

/**
 * Returns only the names, because the rest of an entry holds keys and tokens. For an agent that Iris does not know,
 * every vendor's files are read, since it might use any of them.
 */
function findMcpServerNames(files: ProjectFiles, agent: string): string[] {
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

const buildProfile = (files: ProjectFiles, agent: string): Profile => ({
  ...findDescription(files),
  ...findStack(files),
  mcpServers: findMcpServerNames(files, agent),
});

/**
 * Over HTTP the server's instructions are built for every request, which is too often even to check file signatures.
 */
const RECHECK_INTERVAL_MS = 1000;
const MAX_CACHED_PROFILES = 2000;
const localProfiles = new Map<
  string,
  { profile: Profile; signatures: ReadonlyMap<string, string>; checkedAt: number }
>();

function getLocalProfile(directory: string, agent: string): Profile {
  const key = `${agent} ${directory}`;
  const now = performance.now();
  const cached = localProfiles.get(key);
  if (cached && now - cached.checkedAt < RECHECK_INTERVAL_MS) return cached.profile;
  if (cached && [...cached.signatures].every(([path, signature]) => fileSignature(path) === signature)) {
    cached.checkedAt = now;
    return cached.profile;
  }
  const files = new ProjectFiles(directory);
  const profile = buildProfile(files, agent);
  if (localProfiles.size >= MAX_CACHED_PROFILES) localProfiles.clear();
  localProfiles.set(key, { profile, signatures: files.signatures, checkedAt: now });
  return profile;
}

/** Listing the teams connects to no host, so a remote team is described by the profile that was last read. */
const remoteProfiles = new Map<string, Profile>();
const EMPTY_PROFILE: Profile = { stack: [], databases: [], mcpServers: [] };

const remoteProfileKey = ({ remote, remoteOptions, path, agent }: Team): string =>
  JSON.stringify([remote, remoteOptions.port, path, agent]);

/** Reads and remembers a remote team's profile. With `once`, a profile that is already known is not read again. */
export async function loadRemoteProfile(team: Team, disk: Disk, { once = false } = {}): Promise<void> {
  if (!team.remote || (once && remoteProfiles.has(remoteProfileKey(team)))) return;
  const readProfile = (reader: FileReader): Profile =>
    buildProfile(new ProjectFiles(readerAt(reader, team.path).directory, reader), team.agent);
  remoteProfiles.set(remoteProfileKey(team), await disk.read(readProfile));
}

export function profileOf(team: Team): Profile {
  const { path, agent, remote, description } = team;
  const profile = remote ? (remoteProfiles.get(remoteProfileKey(team)) ?? EMPTY_PROFILE) : getLocalProfile(path, agent);
  return description ? { ...profile, description, describedBy: undefined } : profile;
}
