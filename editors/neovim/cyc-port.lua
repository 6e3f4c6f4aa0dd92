-- Starts `cyc-port lsp` for C files, one server for each project. It works from Neovim 0.7 on.
local command = vim.g.cyc_port_command or { 'cyc-port', 'lsp' }
local clients = {}

local function root_of(path)
  local directory = vim.fn.fnamemodify(path, ':p:h')
  while directory ~= '/' do
    for _, marker in ipairs({ 'cyc-port.json', '.git' }) do
      if vim.fn.getftype(directory .. '/' .. marker) ~= '' then return directory end
    end
    directory = vim.fn.fnamemodify(directory, ':h')
  end
  return vim.fn.getcwd()
end

vim.api.nvim_create_autocmd({ 'BufRead', 'BufNewFile' }, {
  pattern = { '*.c', '*.h', '*.cyc' },
  callback = function(event)
    local root = root_of(event.file)
    local config = { name = 'cyc-port', cmd = command, root_dir = root }
    if event.file:match('%.cyc$') then vim.bo[event.buf].filetype = 'c' end
    if vim.lsp.start then
      vim.lsp.start(config, { bufnr = event.buf })
    else
      clients[root] = clients[root] or vim.lsp.start_client(config)
      vim.lsp.buf_attach_client(event.buf, clients[root])
    end
  end,
})
