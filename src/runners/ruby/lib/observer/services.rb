# frozen_string_literal: true

require_relative 'wrap'

module GorgonRuby
  module Observer
    # Watches for processes and sockets, whose inputs cannot be seen.
    module Services
      LOOPBACK = ['', 'localhost', '127.0.0.1', '0.0.0.0', '::1', '::'].freeze

      class << self
        def watch(manager_socket)
          @manager_socket = manager_socket
          Wrap.before_function(Kernel, :system, :spawn, :`, :exec, :fork) { start }
          Wrap.before(Process.singleton_class, :spawn, :exec, :fork, :daemon) { start }
          Wrap.before(IO.singleton_class, :popen) { start }
          Wrap.before_function(Kernel, :syscall) { Trace.write(:opaque, 'makes a system call') }
          Wrap.before(Ractor.singleton_class, :new) { Trace.write(:opaque, 'starts a Ractor') } if defined?(Ractor)
        end

        # Call it once Gorgon has loaded the library. sockets.rb hides its constants, but not its classes.
        def watch_sockets
          return if @classes

          name = Module.instance_method(:name)
          @classes = ObjectSpace.each_object(IO.singleton_class).to_h { |each| [name.bind_call(each), each] }
          basic, socket, tcp, udp, unix = @classes.values_at(*%w[BasicSocket Socket TCPSocket UDPSocket UNIXSocket])
          Wrap.before(tcp, :initialize) { |(host, port)| connect(host, port) }
          Wrap.before(unix, :initialize) { |(path)| connect(Real::PATH.call(path)) }
          Wrap.before(udp, :connect) { |(host, port)| connect(host, port) }
          Wrap.before(udp, :send) { |(_, _, host, port)| port ? connect(host, port) : connect_to(host) }
          Wrap.before(socket, :connect, :__connect_nonblock) { |(address)| connect_to(address) }
          Wrap.before(basic, :send, :__sendmsg, :__sendmsg_nonblock) { |(_, _, address)| connect_to(address) }
        end

        private

        def start
          Trace.write(:opaque, 'starts a process') unless Wrap.gorgon_calling?
        end

        def connect_to(address)
          connect(*place_of(String === address ? ::Addrinfo.new(address) : address)) if address
        end

        # A Unix socket has a path and no port.
        def connect(host, port = nil)
          return if host == @manager_socket || Trace.known?(:opaque, 'connects to a service')
          return if @server && serves?(@server, host.to_s, port)

          @server = ObjectSpace.each_object(@classes['BasicSocket']).find { |each| serves?(each, host.to_s, port) }
          Trace.write(:opaque, 'connects to a service') unless @server
        end

        def serves?(socket, host, port)
          own_host, own_port = place_of(socket.local_address)
          own_port.to_s == port.to_s && (own_host == host || ([own_host, host] - LOOPBACK).empty?)
        rescue IOError, SystemCallError
          # It is closed, or not yet open.
          false
        end

        def place_of(address)
          address.unix? ? [address.unix_path] : address.ip_unpack
        end
      end
    end
  end
end
