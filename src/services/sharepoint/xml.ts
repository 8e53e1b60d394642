import { DOMParser, type Element } from '@xmldom/xmldom';
import { isTooDenseAsXml } from '../../net';

export type { Element };

/** A page of either feed has about 1 MB. */
export const MAX_XML_BYTES = 16 * 1024 ** 2;

/** The parser's time grows with the square of nested declarations. */
const MAX_NAMESPACES = 5000;

const SOAP_NAMESPACE = 'http://schemas.microsoft.com/sharepoint/soap/';

/** The top element. Undefined if the text is not whole and well formed, or declares entities. */
export function parseXml(body: Buffer): Element | undefined {
  if (body.length > MAX_XML_BYTES || isTooDenseAsXml(body)) return undefined;
  const parser = new DOMParser({
    locator: false,
    // The default also rewrites characters that names may contain.
    normalizeLineEndings: (text) => text,
    onError(level, message) {
      // Attributes without a value would pile up unweighed.
      if (level !== 'warning' || message.startsWith('attribute')) throw new Error(message);
    },
  });
  try {
    const text = new TextDecoder().decode(body);
    if (text.split('xmlns', MAX_NAMESPACES + 1).length > MAX_NAMESPACES) return undefined;
    const document = parser.parseFromString(text, 'text/xml');
    return document.doctype ? undefined : (document.documentElement ?? undefined);
  } catch {
    return undefined;
  }
}

/** By local name, whatever the prefix. */
export function childrenOf(parent: Element | undefined, name?: string): Element[] {
  const found: Element[] = [];
  for (let node = parent?.firstChild; node; node = node.nextSibling) {
    if (isElement(node) && (name === undefined || node.localName === name)) found.push(node);
  }
  return found;
}

function isElement(node: { nodeType: number }): node is Element {
  return node.nodeType === 1;
}

export function elementAt(top: Element | undefined, ...names: string[]): Element | undefined {
  return names.reduce((parent, name) => childrenOf(parent, name)[0], top);
}

export function textAt(top: Element | undefined, ...names: string[]): string | undefined {
  return elementAt(top, ...names)?.textContent ?? undefined;
}

export function attributeOf(element: Element | undefined, name: string): string | undefined {
  return element?.getAttribute(name) ?? undefined;
}

export function escapeXml(text: string): string {
  return text.replace(/[&<>"'\t\r\n]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** `content` is XML. */
export function soapCall(
  operation: string,
  content: string,
): { method: string; headers: Record<string, string>; body: string; maxBytes: number } {
  const call = `<${operation} xmlns="${SOAP_NAMESPACE}">${content}</${operation}>`;
  const envelope = '<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">';
  return {
    method: 'POST',
    headers: {
      accept: 'text/xml',
      'content-type': 'text/xml; charset=utf-8',
      soapaction: `"${SOAP_NAMESPACE}${operation}"`,
    },
    body: `<?xml version="1.0" encoding="utf-8"?>${envelope}<soap:Body>${call}</soap:Body></soap:Envelope>`,
    maxBytes: MAX_XML_BYTES,
  };
}

export function soapResultOf(body: Buffer, operation: string): Element | undefined {
  return elementAt(parseXml(body), 'Body', `${operation}Response`, `${operation}Result`);
}

export function soapFaultOf(envelope: Element | undefined): {
  number?: number;
  text?: string;
  isSoap: boolean;
} {
  const fault = elementAt(envelope, 'Body', 'Fault');
  const code = textAt(fault, 'detail', 'errorcode');
  const text = textAt(fault, 'detail', 'errorstring') ?? textAt(fault, 'faultstring');
  return { number: code ? Number(code) | 0 : undefined, text, isSoap: fault !== undefined };
}
