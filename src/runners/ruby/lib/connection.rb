# frozen_string_literal: true

require_relative 'json_line'
require_relative 'sockets'

module GorgonRuby
  # Lines of JSON over a socket or pipe.
  class Connection
    # Says hello to the manager. Returns the connection and the manager's `init`.
    def self.to_manager(path, token)
      connection = new(Sockets.connect(path))
      connection.post(type: 'hello', token: token, pid: Process.pid)
      [connection, connection.receive || exit!(1)]
    end

    def initialize(io)
      @io = io.binmode
      @io.sync = true
      @io.close_on_exec = true
      @lock = Mutex.new
      @pid = Process.pid
    end

    # Sends a message, unless this is a process that a test forked: its results are not the worker's.
    def post(message)
      return unless Process.pid == @pid

      line = "#{JsonLine.generate(message)}\n"
      @lock.synchronize { @io.write(line) }
    rescue Errno::EPIPE, Errno::ECONNRESET
      # The other end has gone, so nobody can be told. The next `receive` returns nil, which ends the work.
      nil
    end

    # Returns the next message, or nil when the other end has gone.
    def receive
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
