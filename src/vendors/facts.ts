// The facts of every vendor, and lookups across them.
import { claudeFacts } from './claude/facts.ts';
import { codexFacts } from './codex/facts.ts';
import { droidFacts } from './droid/facts.ts';
import { geminiFacts } from './gemini/facts.ts';
import { opencodeFacts } from './opencode/facts.ts';
import { type McpClientFacts, VENDOR_NAMES, type VendorFacts, type VendorName } from './vendor.ts';

export const VENDORS: Record<VendorName, VendorFacts> = {
  claude: claudeFacts,
  codex: codexFacts,
  gemini: geminiFacts,
  opencode: opencodeFacts,
  droid: droidFacts,
};

/** The values of one fact across all vendors, in their order and without repeats. */
export function fromAllVendors<T>(fact: (vendor: VendorFacts) => T | T[]): T[] {
  return [...new Set(Object.values(VENDORS).flatMap(fact))];
}

/** The vendor of the MCP client that gave this name in its handshake. */
export function vendorOfMcpClient(clientName: string): VendorName | undefined {
  return VENDOR_NAMES.find((vendor) => VENDORS[vendor].mcpClient?.name.test(clientName));
}

export function mcpClientFacts(clientName: string): McpClientFacts | undefined {
  const vendor = vendorOfMcpClient(clientName);
  return vendor && VENDORS[vendor].mcpClient;
}
