# frozen_string_literal: true

require_relative 'json_line'
require_relative 'sockets'

module GorgonRuby
  # Lines of JSON over a socket or pipe.
  class Link
    # Says hello to the manager. Returns the link and the manager's `init`.
    def self.to_manager(path, token)
      link = new(Sockets.connect(path))
      link.tell(type: 'hello', token: token, pid: Process.pid)
      [link, link.hear || exit!(1)]
    end

    def initialize(io)
      @io = io.binmode
      @io.sync = true
      @io.close_on_exec = true
      @lock = Mutex.new
      @pid = Process.pid
    end

    # A process that a test forked does not speak for its parent.
    def tell(message)
      return unless Process.pid == @pid

      line = "#{JsonLine.generate(message)}\n"
      @lock.synchronize { @io.write(line) }
    rescue Errno::EPIPE, Errno::ECONNRESET
      nil
    end

    # Nothing when the other end has gone.
    def hear
      line = @io.gets("\n")
      line && JsonLine.parse(line)
    rescue Errno::ECONNRESET
      nil
    end

    def close
      @io.close
    end
  end
end
