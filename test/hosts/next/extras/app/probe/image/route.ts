const PIXEL = 'R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7';

export function GET() {
  return new Response(Buffer.from(PIXEL, 'base64'), { headers: { 'content-type': 'image/gif' } });
}
