// Which agents there are: the built-in ones, as the config changes them, and those that it adds.
import { basename, dirname } from 'node:path';
import { IrisError } from '../base/errors.ts';
import { didYouMean } from '../base/nearest.ts';
import { clip } from '../base/text.ts';
import { programPath } from '../config/teams.ts';
import type { Config } from '../config/types.ts';
import { VENDORS } from '../vendors/facts.ts';
import type { Protocol, VendorName } from '../vendors/vendor.ts';
import { isVendor, VENDOR_NAMES } from '../vendors/vendor.ts';

export interface AgentEntry {
  name: string;
  protocol: Protocol;
  /** Whose CLI it is, where Iris knows that one. */
  vendor?: VendorName;
  /** A path, or a name to look for. */
  program: string;
  /** The arguments before the vendor's own, as for a wrapper. A vendor's other commands follow these. */
  leadingArgs: string[];
  /** All the arguments that start it as a worker. */
  args: string[];
  env: Record<string, string>;
}

export const agentNames = ({ agents }: Config): string[] => [...new Set([...VENDOR_NAMES, ...Object.keys(agents)])];

/** A vendor's CLI under another name still has that vendor's traps. */
function vendorOf(name: string, protocol: Protocol, words: string[]): VendorName | undefined {
  if (protocol !== 'acp') return VENDOR_NAMES.find((vendor) => VENDORS[vendor].protocol === protocol);
  const programs = words.map((word) => basename(word).replace(/\.(exe|cmd|js)$|(?<=.)@.*$/, ''));
  const isIt = (vendor: VendorName): boolean =>
    VENDORS[vendor].protocol === 'acp' &&
    (vendor === name || programs.includes(vendor) || programs.includes(basename(VENDORS[vendor].package)));
  return VENDOR_NAMES.find(isIt);
}

/** On another machine, a program's path is left for that one to resolve. */
export function agentEntry(config: Config, name: string, isRemote = false): AgentEntry {
  const own = Object.hasOwn(config.agents, name) ? config.agents[name] : undefined;
  const builtIn = isVendor(name) ? VENDORS[name] : undefined;
  const words = own?.command ?? builtIn?.command;
  if (!words) {
    const names = agentNames(config);
    const hint = own
      ? `Add \`command: [...]\` under agents.${name}.`
      : (didYouMean(name, names) ?? `Use one of ${names.join(', ')}, or add it under \`agents:\`.`);
    throw new IrisError('agent_missing', `Iris does not know how to start the agent "${clip(name, 100)}".`, hint);
  }
  const protocol = own?.protocol ?? builtIn?.protocol ?? 'acp';
  const vendor = vendorOf(name, protocol, words);
  const [program = '', ...given] = words;
  const [, ...serving] = vendor ? VENDORS[vendor].command : [];
  const at = given.findIndex((word) => word === serving[0] || word === (vendor && VENDORS[vendor].legacyProtocolFlag));
  return {
    name,
    protocol,
    vendor,
    program: isRemote ? program : programPath(program, dirname(config.file)),
    env: own?.env ?? {},
    leadingArgs: at < 0 ? given : given.slice(0, at),
    args: at < 0 ? [...given, ...serving] : given,
  };
}
