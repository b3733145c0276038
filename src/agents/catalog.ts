// The agents that Iris can start: the built-in ones, with the config's overrides, and those that the config adds.
import { basename, dirname } from 'node:path';
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import { canonicalAgentName, unknownAgentHint } from '../config/agent-names.ts';
import { programPath } from '../config/teams.ts';
import type { Config } from '../config/types.ts';
import { VENDORS } from '../vendors/facts.ts';
import type { Protocol, VendorName } from '../vendors/vendor.ts';
import { isVendor, VENDOR_NAMES } from '../vendors/vendor.ts';

export interface AgentEntry {
  name: string;
  protocol: Protocol;
  /** The vendor whose CLI this is, if Iris recognizes it. */
  vendor?: VendorName;
  /** A path, or a name to look up. */
  program: string;
  /** The arguments before the vendor's own, such as a wrapper's. The vendor's other subcommands go after these. */
  leadingArgs: string[];
  /** All the arguments that start the program as a team's agent. */
  args: string[];
  env: Record<string, string>;
}

/** A file extension, or the version in `package@1.2.3`. */
const PROGRAM_SUFFIX = /\.(exe|cmd|js)$|(?<=.)@.*$/;

/** Recognizes a vendor's CLI even when the config gives it another name, because it still has that vendor's quirks. */
function detectVendor(name: string, protocol: Protocol, command: string[]): VendorName | undefined {
  if (protocol !== 'acp') return VENDOR_NAMES.find((vendor) => VENDORS[vendor].protocol === protocol);
  const programs = command.map((argument) => basename(argument).replace(PROGRAM_SUFFIX, ''));
  return VENDOR_NAMES.find((vendor) => {
    if (VENDORS[vendor].protocol !== 'acp') return false;
    return vendor === name || programs.includes(vendor) || programs.includes(basename(VENDORS[vendor].package));
  });
}

/** Adds the arguments that make a vendor's CLI speak its protocol, unless the configured ones already include them. */
function withProtocolArgs(args: string[], vendor: VendorName | undefined): Pick<AgentEntry, 'leadingArgs' | 'args'> {
  const facts = vendor ? VENDORS[vendor] : undefined;
  const protocolArgs = facts?.command.slice(1) ?? [];
  const protocolIndex = args.findIndex((arg) => arg === protocolArgs[0] || arg === facts?.legacyProtocolFlag);
  if (protocolIndex < 0) return { leadingArgs: args, args: [...args, ...protocolArgs] };
  return { leadingArgs: args.slice(0, protocolIndex), args };
}

function unknownAgentError(config: Config, name: string, isConfigured: boolean): IrisError {
  const hint = isConfigured ? `Add \`command: [...]\` under agents.${name}.` : unknownAgentHint(config, name);
  return new IrisError('agent_missing', `Iris does not know how to start the agent "${clip(name, 100)}".`, hint);
}

/** With `isRemote`, the program's path is left as written, for the remote machine to resolve. */
export function agentEntry(config: Config, typedName: string, isRemote = false): AgentEntry {
  const name = canonicalAgentName(config, typedName);
  const configured = Object.hasOwn(config.agents, name) ? config.agents[name] : undefined;
  const builtIn = isVendor(name) ? VENDORS[name] : undefined;
  const command = configured?.command ?? builtIn?.command;
  if (!command) throw unknownAgentError(config, name, Boolean(configured));

  const protocol = configured?.protocol ?? builtIn?.protocol ?? 'acp';
  const vendor = detectVendor(name, protocol, command);
  const [program = '', ...args] = command;
  return {
    name,
    protocol,
    vendor,
    program: isRemote ? program : programPath(program, dirname(config.file)),
    env: configured?.env ?? {},
    ...withProtocolArgs(args, vendor),
  };
}
