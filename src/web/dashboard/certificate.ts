// The dashboard's TLS certificate: the one named in the config, or a self-signed one.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { dirname, join, resolve } from 'node:path';
import { editTextFile } from '../../base/edit-file.ts';
import { IrisError, messageOf } from '../../base/errors.ts';
import { tryLookup, tryOrLog } from '../../base/ignored.ts';
import { LIMITS } from '../../base/limits.ts';
import { expandHome } from '../../base/paths.ts';
import { readTextFile } from '../../base/text-file.ts';
import type { Config } from '../../config/types.ts';

export interface Certificate {
  cert: string;
  key: string;
  /** Whether the certificate is valid for this host name or IP address. */
  covers(name: string): boolean;
}

const DAY_MS = 86_400_000;
/** Some systems reject a certificate that is valid for longer. */
const VALID_DAYS = 397;
/** The X.509 tags for the types of subject alternative name. */
const ALT_NAME_DNS = 2 as const;
const ALT_NAME_IP = 7 as const;

function parseCertificate(cert: string, key: string): Certificate {
  const parsed = new X509Certificate(cert);
  if (!parsed.checkPrivateKey(createPrivateKey(key))) throw new Error('the key does not match the certificate');
  const covers = (name: string): boolean =>
    !!tryOrLog("checking the certificate's names", () => (isIP(name) ? parsed.checkIP(name) : parsed.checkHost(name)));
  return { cert, key, covers };
}

function readConfiguredCertificate({ dashboard, file }: Config): Certificate {
  const readPem = (path = ''): string => {
    const absolutePath = resolve(dirname(file), expandHome(path));
    const text = readTextFile(absolutePath, LIMITS.configBytes)?.text;
    if (text === undefined) throw new Error(`there is no file ${absolutePath}`);
    return text;
  };
  try {
    return parseCertificate(readPem(dashboard.certPath), readPem(dashboard.keyPath));
  } catch (error) {
    const hint =
      'Give certPath and keyPath as PEM files with no passphrase, or remove them and set selfsigned to true.';
    throw new IrisError('config_invalid', `The dashboard's certificate cannot be used: ${messageOf(error)}.`, hint);
  }
}

/** Returns the saved certificate, unless it lacks one of `requiredNames` or is about to expire. */
function findReusableCertificate(file: string, requiredNames: string[]): Certificate | undefined {
  // The file holds both the certificate and its key.
  const pem = tryLookup('reading the self-signed certificate', () => readFileSync(file, 'utf8')) ?? '';
  const saved = tryOrLog('parsing the self-signed certificate', () => parseCertificate(pem, pem));
  if (!saved || !requiredNames.every(saved.covers)) return undefined;
  const expiresAt = Date.parse(new X509Certificate(pem).validTo);
  return expiresAt > Date.now() + DAY_MS ? saved : undefined;
}

async function createSelfSignedCertificate(file: string, names: string[]): Promise<Certificate> {
  const altNames = [...new Set(names)].map((name) =>
    isIP(name) ? { type: ALT_NAME_IP, ip: name } : { type: ALT_NAME_DNS, value: name },
  );
  const { default: selfsigned } = await import('selfsigned');
  const generated = await selfsigned.generate([{ name: 'commonName', value: 'Iris dashboard' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    notAfterDate: new Date(Date.now() + VALID_DAYS * DAY_MS),
    extensions: [
      { name: 'subjectAltName', altNames },
      { name: 'extKeyUsage', serverAuth: true },
    ],
  });
  await editTextFile(file, LIMITS.configBytes, () => `${generated.cert}\n${generated.private}`);
  return parseCertificate(generated.cert, generated.private);
}

/**
 * A self-signed certificate is saved in `folder` and reused, so that a browser's exception for it stays valid.
 * `extraNames` go into a new certificate, but do not cause a saved one to be replaced.
 */
export async function loadCertificate(
  config: Config,
  folder: string,
  requiredNames: string[],
  extraNames: string[],
): Promise<Certificate> {
  if (config.dashboard.certPath) return readConfiguredCertificate(config);
  const file = join(folder, 'selfsigned.pem');
  return (
    findReusableCertificate(file, requiredNames) ?? createSelfSignedCertificate(file, [...requiredNames, ...extraNames])
  );
}
