export default { serverExternalPackages: process.env.EXTERNAL ? ["bun-clock"] : [] };
